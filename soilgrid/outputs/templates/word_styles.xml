{# The styles of report.docx. Sizes are in points. Lines have exact heights, so that the pages are the same with any font.
   basedOn and next give names, which become the ids that the document has. #}
{% set ink = "000000" if chinese else "1F4E79" %}
{% macro style(name, size, line, before=0, after=0, align="left", indent=0, hanging=0, display=false, bold=false, level=none) %}
<w:style w:type="paragraph" w:styleId="{{ name | title | replace(' ', '') }}"{% if name.startswith("Report") %} w:customStyle="1"{% endif %}>
  <w:name w:val="{{ name }}"/>
  <w:basedOn w:val="Normal"/>
  {% if level is not none %}<w:next w:val="Body Text"/>{% endif %}
  <w:qFormat/>
  <w:pPr>
    {% if level is not none %}<w:keepNext/>{% endif %}
    <w:keepLines/>
    {% if caller is defined %}{{ caller() }}{% endif %}
    <w:wordWrap/>
    <w:snapToGrid w:val="0"/>
    <w:spacing w:before="{{ 20 * before }}" w:beforeLines="0" w:after="{{ 20 * after }}" w:afterLines="0"
      {% if line %}w:line="{{ 20 * line }}" w:lineRule="exact"{% else %}w:line="240" w:lineRule="auto"{% endif %}/>
    <w:ind w:left="{{ 20 * indent }}" w:leftChars="0" w:right="0" w:rightChars="0" w:firstLineChars="0"
      {% if hanging %}w:hanging="{{ 20 * hanging }}"{% else %}w:firstLine="0"{% endif %}/>
    <w:jc w:val="{{ align }}"/>
    {% if level is not none %}<w:outlineLvl w:val="{{ level }}"/>{% endif %}
  </w:pPr>
  <w:rPr>
    {% if display %}<w:rFonts w:eastAsia="黑体"/>{% endif %}
    <w:b w:val="{{ 1 if bold and not chinese else 0 }}"/>
    <w:snapToGrid w:val="0"/>
    {% if display and not has_template %}<w:color w:val="{{ ink }}"/>{% endif %}
    <w:spacing w:val="0"/>
    <w:sz w:val="{{ (2 * size) | int }}"/>
  </w:rPr>
</w:style>
{% endmacro %}
<w:styles xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main">
<w:docDefaults>
  <w:rPrDefault><w:rPr>
    {% set latin = "Times New Roman" if chinese else "Arial" %}
    <w:rFonts w:ascii="{{ latin }}" w:hAnsi="{{ latin }}" w:cs="{{ latin }}" w:eastAsia="宋体"/>
    <w:sz w:val="{{ 24 if chinese else 20 }}"/>
    <w:lang w:val="en-GB" w:eastAsia="zh-CN"/>
  </w:rPr></w:rPrDefault>
  <w:pPrDefault/>
</w:docDefaults>
<w:style w:type="paragraph" w:default="1" w:styleId="Normal">
  <w:name w:val="Normal"/>
  <w:qFormat/>
  {% if not has_template %}
  <w:pPr><w:spacing w:line="{{ 440 if chinese else 280 }}" w:lineRule="exact"/></w:pPr>
  <w:rPr><w:rFonts w:eastAsia="宋体"/></w:rPr>
  {% endif %}
</w:style>
<w:style w:type="paragraph" w:styleId="BodyText">
  <w:name w:val="Body Text"/>
  <w:basedOn w:val="Normal"/>
  <w:qFormat/>
  <w:pPr>
    <w:keepLines/>
    <w:wordWrap/>
    {% if chinese %}
    <w:ind w:firstLineChars="200" w:firstLine="480"/><w:jc w:val="both"/>
    {% else %}
    <w:spacing w:after="120"/>
    {% endif %}
  </w:pPr>
</w:style>
{{ style("Title", 26, 38, after=12, align="center", display=true, bold=true) }}
{{ style("Subtitle", 22 if chinese else 16, 32, align="center", display=true) }}
{{ style("Report Cover", 15 if chinese else 12, 28, align="center") }}
{{ style("Report Byline", 9, 14, before=18, align="center") }}
{{ style("TOC Heading", 16, 24, after=12, align="center" if chinese else "left", display=true, bold=true) }}
{{ style("toc 1", 12 if chinese else 10, 18, before=3, display=chinese, bold=true) }}
{{ style("toc 2", 12 if chinese else 10, 18 if chinese else 15, indent=18) }}
{{ style("heading 1", 16 if chinese else 15, 22, before=16, after=8, display=true, bold=true, level=0) }}
{{ style("heading 2", 14 if chinese else 12, 20, before=12, after=5, display=true, bold=true, level=1) }}
{{ style("caption", 10.5 if chinese else 9, 15 if chinese else 12, before=6, after=5, align="center", display=true, bold=true) }}
{{ style("List Bullet", 10.5 if chinese else 9, 17 if chinese else 13, after=2, indent=16, hanging=16) }}
{{ style("footer", 9, 12, align="center") }}
{{ style("Report Figure", 1, none, before=6, align="center") }}
{{ style("Report Table Text", 9 if chinese else 8.5, 12 if chinese else 11) }}
{% call style("Report Warning", 10.5 if chinese else 9, 17 if chinese else 13, before=4, after=4, indent=8) %}
<w:pBdr><w:left w:val="single" w:sz="18" w:space="5" w:color="C77700"/></w:pBdr>
<w:shd w:val="clear" w:color="auto" w:fill="FDF5E6"/>
{% endcall %}
<w:style w:type="table" w:customStyle="1" w:styleId="ReportTable">
  <w:name w:val="Report Table"/>
  <w:tblPr>
    <w:tblBorders>
      <w:top w:val="single" w:sz="12" w:space="0" w:color="{{ '000000' if has_template else ink }}"/>
      <w:bottom w:val="single" w:sz="12" w:space="0" w:color="{{ '000000' if has_template else ink }}"/>
    </w:tblBorders>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:tcPr>
      <w:tcBorders><w:bottom w:val="single" w:sz="6" w:space="0" w:color="{{ '000000' if has_template else ink }}"/></w:tcBorders>
      {% if not (chinese or has_template) %}<w:shd w:val="clear" w:color="auto" w:fill="E6EEF6"/>{% endif %}
    </w:tcPr>
  </w:tblStylePr>
</w:style>
</w:styles>
