"""Numbers made from masks: shapes, headings, distances, contacts and doubts."""
