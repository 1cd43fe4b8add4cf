m3_version: 1.0
