<w:tbl xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main">
  <w:tblPr>
    <w:tblStyle w:val="{{ table_style }}"/>
    <w:tblW w:w="{{ widths | sum }}" w:type="dxa"/>
    <w:jc w:val="center"/>
    <w:tblLayout w:type="fixed"/>
    <w:tblCellMar>
      <w:top w:w="0" w:type="dxa"/><w:left w:w="{{ padding }}" w:type="dxa"/>
      <w:bottom w:w="0" w:type="dxa"/><w:right w:w="{{ padding }}" w:type="dxa"/>
    </w:tblCellMar>
    <w:tblLook w:val="0620" w:firstRow="1" w:lastRow="0" w:firstColumn="0" w:lastColumn="0" w:noHBand="1" w:noVBand="1"/>
  </w:tblPr>
  <w:tblGrid>{% for width in widths %}<w:gridCol w:w="{{ width }}"/>{% endfor %}</w:tblGrid>
  {% for row, keep in zip(rows, keeps) %}
  <w:tr>
    <w:trPr><w:cantSplit/><w:trHeight w:hRule="atLeast"/>{% if loop.first %}<w:tblHeader/>{% endif %}</w:trPr>
    {% for parts, width, alignment, indent in zip(row, widths, alignments, indents) %}
    <w:tc>
      <w:tcPr><w:tcW w:w="{{ width }}" w:type="dxa"/><w:vAlign w:val="center"/></w:tcPr>
      <w:p>
        <w:pPr>
          <w:pStyle w:val="{{ text_style }}"/>
          {% if keep %}<w:keepNext/>{% endif %}
          {% if indent %}<w:ind w:left="{{ indent }}"/>{% endif %}
          <w:jc w:val="{{ alignment }}"/>
        </w:pPr>
        <w:r>
          {% if half_points %}<w:rPr><w:sz w:val="{{ half_points }}"/></w:rPr>{% endif %}
          {% for part in parts %}{% if not loop.first %}<w:noBreakHyphen/>{% endif %}<w:t xml:space="preserve">{{ part }}</w:t>{% endfor %}
        </w:r>
      </w:p>
    </w:tc>
    {% endfor %}
  </w:tr>
  {% endfor %}
</w:tbl>
