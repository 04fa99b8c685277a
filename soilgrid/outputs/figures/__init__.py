"""Maps and charts, with their classes and colours."""
