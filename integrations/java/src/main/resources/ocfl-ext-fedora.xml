<?xml version="1.0" encoding="UTF-8"?>
<!-- For -Dfcrepo.spring.configuration=classpath:/ocfl-ext-fedora.xml -->
<beans xmlns="http://www.springframework.org/schema/beans"
       xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
       xsi:schemaLocation="http://www.springframework.org/schema/beans http://www.springframework.org/schema/beans/spring-beans.xsd">
  <bean id="ocflExtExtensions" class="ocflext.Extensions" factory-method="register"/>

  <!-- This bean does nothing. Spring makes its kind before all others, and so before the repository. -->
  <bean class="org.springframework.beans.factory.config.CustomScopeConfigurer" depends-on="ocflExtExtensions"/>

  <import resource="classpath:/spring/fcrepo-config.xml"/>
</beans>
