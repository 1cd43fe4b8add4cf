m3_version: "1.0"
classes: {chart: }
properties:
  makers: {available_on: {class: [chart]}, type: hash, data_type: array, required: true}
  extras: {available_on: {class: [chart]}, type: hash}
  maker_name: {name: name, required: true, available_on: {properties: [makers]}}
  maker_role:
    name: role
    type: controlled
    values: [engraver, {id: pub, label: Publisher}]
    form: {multiple: true}
    available_on: {properties: [makers]}
