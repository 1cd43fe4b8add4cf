<?xml version="1.0" encoding="UTF-8"?>
<!-- Only names the libraries that the programs in this folder are compiled and run with. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>ocflext</groupId>
  <artifactId>interop</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>2.0.17</version>
    </dependency>
  </dependencies>
  <profiles>
    <profile>
      <id>OcflJava</id>
      <dependencies>
        <dependency>
          <groupId>io.ocfl</groupId>
          <artifactId>ocfl-java-core</artifactId>
          <version>2.2.3</version>
        </dependency>
      </dependencies>
    </profile>
    <profile>
      <id>FedoraStorage</id>
      <dependencies>
        <dependency>
          <groupId>org.fcrepo</groupId>
          <artifactId>fcrepo-storage-ocfl</artifactId>
          <version>7.0.0</version>
        </dependency>
      </dependencies>
    </profile>
  </profiles>
</project>
