{% from "qgis_parts.xml" import raster_pipe %}
<!DOCTYPE qgis PUBLIC "http://mrcc.com/qgis.dtd" "SYSTEM">
<qgis version="3.22.0" styleCategories="Symbology">
{{ raster_pipe(scale) }}
</qgis>
