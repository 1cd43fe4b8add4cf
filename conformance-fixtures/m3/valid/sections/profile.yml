m3_version: "1.0"
sections: [{name: physical_form}]
groupings: {size: {display_label: Dimensions, definition: Of the sheet, usage_guidelines: In mm}}
properties:
  width: {section: physical_form, grouping: size}
