{# The style of one band of a raster: for a QML document, or for a layer of a project. #}
<pipe>
<rasterrenderer type="singlebandpseudocolor" band="{{ band }}" opacity="1" classificationMin="{{ least }}" classificationMax="{{ most }}">
<rastershader>
<colorrampshader colorRampType="DISCRETE" minimumValue="{{ least }}" maximumValue="{{ most }}">
{% for key, top in classes %}
<item value="{{ top }}" label="{{ key.label }}" color="{{ key.colour }}" alpha="255"/>
{% endfor %}
</colorrampshader>
</rastershader>
</rasterrenderer>
</pipe>
<resourceMetadata><type>dataset</type><title>{{ title }}</title><abstract>{{ abstract }}</abstract></resourceMetadata>
