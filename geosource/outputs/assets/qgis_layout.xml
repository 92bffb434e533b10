{# A4 upright, in millimetres. The items' types are the numbers of QgsLayoutItemRegistry. #}
{% set map_id = "{00000000-0000-4000-8000-000000000001}" %}
{% macro placed(type, name, left, top, width, height) -%}
type="{{ type }}" id="{{ name }}" position="{{ left }},{{ top }},mm" size="{{ width }},{{ height }},mm" referencePoint="0" visibility="1"
{%- endmacro %}
{% macro font(points, is_bold=False) %}Arial,{{ points }},-1,5,{{ 75 if is_bold else 50 }},0,0,0,0,0{% endmacro %}
{% set white %}<BackgroundColor red="255" green="255" blue="255" alpha="255"/>{% endset %}
<Layout name="Map" units="mm" printResolution="300">
<PageCollection>
<LayoutItem {{ placed(65638, "", 0, 0, 210, 297) }} zValue="0" background="true">{{ white }}</LayoutItem>
</PageCollection>
<LayoutItem {{ placed(65639, "Map", frame.left, frame.top, frame.width, frame.height) }} uuid="{{ map_id }}" zValue="1"
  frame="true" outlineWidthM="0.2,mm" background="true" keepLayerSet="false" mapRotation="0">
{{ white }}
<FrameColor red="130" green="130" blue="130" alpha="255"/>
<Extent xmin="{{ box[0] }}" ymin="{{ box[1] }}" xmax="{{ box[2] }}" ymax="{{ box[3] }}"/>
</LayoutItem>
{% for text in texts %}
<LayoutItem {{ placed(65641, text.name, frame.left, text.top, frame.width, text.height) }} zValue="2" background="false"
  labelText="{{ text.words }}" htmlState="0" halign="1" valign="32" marginX="0" marginY="0">
<LabelFont description="{{ font(text.points, text.is_bold) }}" style=""/>
<FontColor red="28" green="36" blue="48" alpha="255"/>
</LayoutItem>
{% endfor %}
{# It lists what the map draws, so it stays true when other layers are ticked. #}
<LayoutItem {{ placed(65642, "Legend", frame.left, frame.top + frame.height + 1, frame.width, legend_height) }} zValue="3" background="false"
  map_uuid="{{ map_id }}" legendFilterByMap="1" resizeToContents="1" columnCount="3" splitLayer="0" columnSpace="6" boxSpace="1"
  symbolWidth="6" symbolHeight="3.2" title="" fontColor="#1c2430" lineSpacing="1" rasterBorder="1">
<styles>
<style name="group" marginTop="2"><styleFont description="{{ font(8, True) }}" style=""/></style>
<style name="subgroup" marginTop="2"><styleFont description="{{ font(9, True) }}" style=""/></style>
<style name="symbol" marginTop="1.1"><styleFont description="{{ font(9) }}" style=""/></style>
<style name="symbolLabel" marginTop="1" marginLeft="2"><styleFont description="{{ font(9) }}" style=""/></style>
</styles>
</LayoutItem>
<LayoutItem {{ placed(65646, "Scale", frame.left + 2, frame.top + frame.height - 10, 50, 8) }} zValue="4" background="true"
  mapUuid="{{ map_id }}" style="Line Ticks Up" unitType="{{ scale.kind }}" unitLabel="{{ scale.unit }}" numSegments="2" numSegmentsLeft="0"
  numUnitsPerSegment="{{ scale.segment }}" numMapUnitsPerScaleBarUnit="{{ scale.divisor }}" segmentSizeMode="0"
  height="1.5" labelBarSpace="1" boxContentSpace="1" outlineWidth="0.3">
{{ white }}
<text-style fontFamily="Arial" fontSize="8" fontSizeUnit="Point" textColor="0,0,0,255" textOpacity="1">
{% include "qgis_fonts.xml" %}
</text-style>
</LayoutItem>
{% if arrow %}
<LayoutItem {{ placed(65640, "North arrow", frame.left + frame.width - 11, frame.top + 3, 8, 13) }} zValue="5" background="false"
  file="base64:{{ arrow }}" mode="0" resizeMode="0" mapUuid="{{ map_id }}" northMode="1" pictureWidth="8" pictureHeight="13"/>
{% endif %}
</Layout>
