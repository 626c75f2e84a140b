<?xml version="1.0" encoding="UTF-8"?>
<!-- The old Kafka that scripts/servers fetches, with its ZooKeeper. Nothing is built from this file. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>shiftwatch</groupId>
  <artifactId>old-test-servers</artifactId>
  <version>0</version>
  <packaging>pom</packaging>

  <dependencies>
    <!-- The first release with topic ids, which can also run as 2.7 without them. -->
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>2.8.2</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
