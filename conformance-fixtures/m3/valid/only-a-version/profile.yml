m3_version: 1.0.beta1
