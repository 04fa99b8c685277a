{% macro raster_pipe(scale) %}
<pipe>
  {% if scale.categorical %}
  <rasterrenderer type="paletted" band="1" opacity="1" alphaBand="-1">
    <colorPalette>
      {% for value, colour, text in zip(scale.bounds, scale.colours, scale.labels) %}
      <paletteEntry value="{{ value }}" color="{{ colour }}" alpha="255" label="{{ text }}"/>
      {% endfor %}
    </colorPalette>
  </rasterrenderer>
  {% else %}
  <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1"
      classificationMin="{{ scale.bounds[0] }}" classificationMax="{{ scale.bounds[-1] }}">
    <rastershader>
      <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0"
          minimumValue="{{ scale.bounds[0] }}" maximumValue="{{ scale.bounds[-1] }}">
        {% for value, colour, text in zip(scale.bounds, scale.colours, scale.labels) %}
        <item value="{{ 'inf' if loop.last else value }}" color="{{ colour }}" alpha="255" label="{{ text }}"/>
        {% endfor %}
      </colorrampshader>
    </rastershader>
  </rasterrenderer>
  {% endif %}
</pipe>
{% endmacro %}

{% macro symbol(kind, layer_class, options, name="0") %}
<symbol type="{{ kind }}" name="{{ name }}" alpha="1">
  <layer class="{{ layer_class }}" enabled="1">
    <Option type="Map">
      {% for key, value in options.items() %}
      <Option type="QString" name="{{ key }}" value="{{ value }}"/>
      {% endfor %}
    </Option>
  </layer>
</symbol>
{% endmacro %}

{% macro spatial_reference(crs) %}
<spatialrefsys nativeFormat="Wkt">
  <wkt>{{ crs.wkt }}</wkt>
  <proj4>{{ crs.proj }}</proj4>
  <authid>{{ "EPSG:%d" % crs.epsg if crs.epsg else "" }}</authid>
  <description>{{ crs.name }}</description>
  <geographicflag>false</geographicflag>
</spatialrefsys>
{% endmacro %}

{% macro place(type, x, y, width, height) -%}
type="{{ type }}" position="{{ x }},{{ y }},mm" size="{{ width }},{{ height }},mm" referencePoint="0" visibility="1" background="false"
{%- endmacro %}

{% macro text_item(id, text, x, y, width, height, points, bold=false) %}
<LayoutItem {{ place(65641, x, y, width, height) }} id="{{ id }}" labelText="{{ text | replace('[%', '[ %') }}" halign="1" valign="32">
  <LabelFont description="{{ tr('Arial') }},{{ points }},-1,5,{{ 75 if bold else 50 }},0,0,0,0,0" style=""/>
  <FontColor red="34" green="34" blue="34" alpha="255"/>
</LayoutItem>
{% endmacro %}
