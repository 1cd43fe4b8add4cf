m3_version: "1.0"
classes: *none
