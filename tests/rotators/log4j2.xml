<Configuration>
  <Appenders>
    <RollingFile name="log" fileName="logs/app.log" filePattern="logs/${sys:names}" immediateFlush="false">
      <PatternLayout pattern="%m%n"/>
      <SizeBasedTriggeringPolicy size="40 KB"/>
      <DefaultRolloverStrategy max="100" fileIndex="${sys:order}"/>
    </RollingFile>
  </Appenders>
  <Loggers>
    <Root level="info"><AppenderRef ref="log"/></Root>
  </Loggers>
</Configuration>
