"""Text files and workbooks, as people keep them."""
