"""Which pixels are the object: memories, their votes, and fusing and sharing out the evidence."""
