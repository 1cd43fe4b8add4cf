m3_version: "2.0"
