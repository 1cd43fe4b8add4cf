m3_version: "1.0"
properties:
  a:
    display_label: 007
    definition: 1.10
    usage_guidelines: Be brief.
    requirement: no
    data_type: http://www.w3.org/2001/XMLSchema#date
