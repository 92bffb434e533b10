{# The style of a table: for a QML document, or for a layer of a project. #}
{% macro options(values) %}
<Option type="Map">
{% for name, value in values.items() %}<Option type="QString" name="{{ name }}" value="{{ value }}"/>{% endfor %}
</Option>
{% endmacro %}
{% macro symbol(number, fill, size) %}
{% set line = "dash" if stroke.is_dashed else "solid" %}
<symbol type="{{ kind }}" name="{{ number }}" alpha="1">
<layer class="Simple{{ kind|title }}" enabled="1">
{% if kind == "line" %}
{{ options({"line_color": fill or stroke.colour, "line_width": stroke.width, "line_width_unit": "Point", "line_style": line}) }}
{% elif kind == "marker" and role == "sources" %}
{{ options({"name": "triangle", "size": 4, "color": stroke.colour, "outline_color": "#ffffff", "outline_width": 0.2}) }}
{% else %}
{{ options({"color": fill or "0,0,0,0", "style": "solid" if fill else "no", "size": size, "outline_color": stroke.colour,
  "outline_width": stroke.width, "outline_width_unit": "Point", "outline_style": line}) }}
{% endif %}
</layer>
</symbol>
{% endmacro %}
{% if role != "table" %}
{% if ranges %}
{# People are drawn in the order of their value, so that cases lie over controls. #}
<renderer-v2 type="graduatedSymbol" attr="{{ column }}" enableorderby="{{ (role == "people")|int }}">
<ranges>
{% for each in ranges %}
<range lower="{{ each.lower }}" upper="{{ each.upper }}" symbol="{{ loop.index0 }}" label="{{ each.key.label }}" render="true"/>
{% endfor %}
</ranges>
<symbols>
{% for each in ranges %}{{ symbol(loop.index0, each.key.colour, 2.4 if role != "people" else 1.8 if loop.first else 1.1) }}{% endfor %}
</symbols>
<orderby><orderByClause asc="1" nullsFirst="1">{{ order }}</orderByClause></orderby>
</renderer-v2>
{% else %}
<renderer-v2 type="singleSymbol"><symbols>{{ symbol(0, stroke.fill, 2.4) }}</symbols></renderer-v2>
{% endif %}
{% if label %}
<labeling type="simple">
<settings calloutType="simple">
<text-style fieldName="{{ label }}" isExpression="1" fontFamily="Arial" fontSize="{{ 7 if role == "rings" else 9 }}" fontSizeUnit="Point"
  fontWeight="{{ 50 if role == "rings" else 75 }}" textColor="17,17,17,255" textOpacity="1">
{% include "qgis_fonts.xml" %}
<text-buffer bufferDraw="1" bufferSize="0.7" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="1"/>
</text-style>
<text-format/>
{% if role == "rings" %}
{# Along the ring itself. #}
<placement placement="2" placementFlags="9" priority="2" geometryGeneratorEnabled="1" geometryGenerator="boundary($geometry)"
  geometryGeneratorType="LineGeometry"/>
<rendering drawLabels="1" obstacle="0" minFeatureSize="25"/>
{% else %}
<placement placement="{{ {"marker": 0, "line": 2, "fill": 8}[kind] }}" placementFlags="10" dist="3.5" distUnits="MM" priority="10"/>
<rendering drawLabels="1" obstacle="1" obstacleFactor="1" displayAll="{{ shows_all|int }}"/>
<callout type="simple">{{ options({"enabled": 1, "minLength": 1, "minLengthUnit": "MM"}) }}</callout>
{% endif %}
</settings>
</labeling>
{% endif %}
{% endif %}
<fieldConfiguration>
{% for field in fields if field.codes or field.decimals is not none %}
<field name="{{ field.name }}">
{% if field.codes %}
<editWidget type="ValueMap"><config><Option type="Map"><Option type="List" name="map">
{% for value, meaning in field.codes %}{{ options({meaning: value}) }}{% endfor %}
</Option></Option></config></editWidget>
{% else %}
<editWidget type="Range"><config>
{{ options({"Precision": field.decimals, "AllowNull": "true", "Min": -1e308, "Max": 1e308, "Step": 1, "Style": "SpinBox"}) }}
</config></editWidget>
{% endif %}
</field>
{% endfor %}
</fieldConfiguration>
<aliases>
{% for field in fields if field.alias %}<alias field="{{ field.name }}" name="{{ field.alias }}"/>{% endfor %}
</aliases>
<attributetableconfig><columns>
<column type="field" name="fid" hidden="1" width="-1"/>
{% for field in fields %}
<column type="field" name="{{ field.name }}" hidden="0" width="{{ field.width }}"/>
{% endfor %}
</columns></attributetableconfig>
<previewExpression>{{ heading }}</previewExpression>
<resourceMetadata><type>dataset</type><title>{{ title }}</title><abstract>{{ abstract }}</abstract></resourceMetadata>
