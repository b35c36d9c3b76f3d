<?xml version="1.0" encoding="UTF-8"?>
<!-- The shop's libraries. ./build chooses one profile for Spring Boot and one for the store. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>mod_spring_session</groupId>
  <artifactId>shop</artifactId>
  <version>1</version>

  <properties>
    <boot>org.springframework.boot</boot>
    <web>spring-boot-starter-web</web>
    <session.group>org.springframework.session</session.group>
    <session>spring-session</session>
  </properties>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>${boot}</groupId><artifactId>spring-boot-dependencies</artifactId>
        <version>${boot.version}</version><type>pom</type><scope>import</scope>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <dependencies>
    <dependency><groupId>${boot}</groupId><artifactId>${web}</artifactId></dependency>
    <dependency><groupId>${boot}</groupId><artifactId>spring-boot-starter-security</artifactId></dependency>
  </dependencies>

  <profiles>
    <profile>
      <id>boot2</id>
      <properties><boot.version>2.7.18</boot.version></properties>
    </profile>
    <profile>
      <id>boot3</id>
      <properties><boot.version>3.5.16</boot.version></properties>
    </profile>
    <profile>
      <id>boot4</id>
      <properties>
        <boot.version>4.2.0</boot.version>
        <web>spring-boot-starter-webmvc</web>
        <session.group>${boot}</session.group>
        <session>spring-boot-starter-session</session>
      </properties>
    </profile>

    <profile>
      <id>jdbc</id>
      <dependencies>
        <dependency><groupId>${session.group}</groupId><artifactId>${session}-jdbc</artifactId></dependency>
        <dependency><groupId>${boot}</groupId><artifactId>spring-boot-starter-jdbc</artifactId></dependency>
        <dependency><groupId>org.mariadb.jdbc</groupId><artifactId>mariadb-java-client</artifactId></dependency>
        <dependency><groupId>org.postgresql</groupId><artifactId>postgresql</artifactId></dependency>
        <dependency><groupId>org.xerial</groupId><artifactId>sqlite-jdbc</artifactId></dependency>
      </dependencies>
    </profile>
    <profile>
      <id>redis</id>
      <dependencies>
        <dependency><groupId>${session.group}</groupId><artifactId>${session}-data-redis</artifactId></dependency>
        <dependency><groupId>${boot}</groupId><artifactId>spring-boot-starter-data-redis</artifactId></dependency>
      </dependencies>
    </profile>
    <profile>
      <id>hazelcast</id>
      <dependencies>
        <dependency><groupId>${session.group}</groupId><artifactId>${session}-hazelcast</artifactId></dependency>
      </dependencies>
    </profile>
  </profiles>
</project>
