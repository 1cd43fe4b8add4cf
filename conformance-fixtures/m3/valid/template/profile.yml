m3_version: "1.0"
classes: {chart: }
properties:
  - &remark {cardinality: {maximum: 1}}
  - {<<: *remark, name: damage, available_on: [chart]}
