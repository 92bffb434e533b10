{# QGIS warns of a font that it lacks, unless it has one of these. #}
<families>
{% for name in ("Helvetica", "Liberation Sans", "DejaVu Sans", "Noto Sans", "Open Sans") %}<family name="{{ name }}"/>{% endfor %}
</families>
