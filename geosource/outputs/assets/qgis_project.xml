{% macro system(crs) %}
<spatialrefsys><wkt>{{ crs.wkt }}</wkt><authid>{{ crs.code }}</authid></spatialrefsys>
{% endmacro %}
{% macro branch(nodes) %}
{% for node in nodes %}
{% if node.entries is defined %}
<layer-tree-group name="{{ node.name }}" checked="Qt::Checked" expanded="0">
{{ branch(node.entries) }}
</layer-tree-group>
{% else %}
<layer-tree-layer id="{{ node.id }}" name="{{ node.name }}" source="{{ node.source }}" providerKey="{{ node.provider }}"
  checked="Qt::{{ "Checked" if node.is_shown else "Unchecked" }}" expanded="{{ node.is_shown|int }}"/>
{% endif %}
{% endfor %}
{% endmacro %}
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" projectname="{{ title }}">
<homePath path=""/>
<title>{{ title }}</title>
<projectCrs>{{ system(crs) }}</projectCrs>
<layer-tree-group>
{{ branch(tree) }}
</layer-tree-group>
<mapcanvas name="theMapCanvas" annotationsVisible="1">
<extent><xmin>{{ box[0] }}</xmin><ymin>{{ box[1] }}</ymin><xmax>{{ box[2] }}</xmax><ymax>{{ box[3] }}</ymax></extent>
<rotation>0</rotation>
<destinationsrs>{{ system(crs) }}</destinationsrs>
</mapcanvas>
<projectlayers>
{% for entry in entries %}
<maplayer type="{{ "raster" if entry.provider == "gdal" else "vector" }}" styleCategories="AllStyleCategories"
  labelsEnabled="{{ ("<labeling" in entry.style)|int }}">
<id>{{ entry.id }}</id>
<datasource>{{ entry.source }}</datasource>
<layername>{{ entry.name }}</layername>
{% if entry.crs %}<srs>{{ system(entry.crs) }}</srs>{% endif %}
<provider encoding="UTF-8">{{ entry.provider }}</provider>
{{ entry.style|safe }}
</maplayer>
{% endfor %}
</projectlayers>
<properties>
<Paths><Absolute type="bool">false</Absolute></Paths>
<SpatialRefSys><ProjectionsEnabled type="int">1</ProjectionsEnabled></SpatialRefSys>
<PAL><ShowingPartialsLabels type="bool">false</ShowingPartialsLabels><PlacementEngineVersion type="int">1</PlacementEngineVersion></PAL>
</properties>
<projectMetadata>
<title>{{ title }}</title>
<abstract>{{ finding }}</abstract>
<author>{{ author }}</author>
<links>{% if has_report %}<link name="Report" type="WWW:LINK" url="report.html" mimeType="text/html"/>{% endif %}</links>
</projectMetadata>
<Layouts>
{{ layout|safe }}
</Layouts>
<ProjectViewSettings>
<DefaultViewExtent xmin="{{ box[0] }}" ymin="{{ box[1] }}" xmax="{{ box[2] }}" ymax="{{ box[3] }}">{{ system(crs) }}</DefaultViewExtent>
</ProjectViewSettings>
</qgis>
