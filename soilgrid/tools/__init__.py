"""What stands alone: single steps, soil columns, apportionment, blank studies, and the QGIS plugin's builder."""
