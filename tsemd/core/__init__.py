"""What every other part may import: values, errors and limits."""
