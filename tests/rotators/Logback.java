import ch.qos.logback.classic.LoggerContext;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import org.slf4j.LoggerFactory;

/** Logs each line of standard input, as logback.xml says. */
class Logback {
    public static void main(String[] args) {
        var logger = LoggerFactory.getLogger("app");
        new BufferedReader(new InputStreamReader(System.in)).lines().forEach(logger::info);
        ((LoggerContext) LoggerFactory.getILoggerFactory()).stop();
    }
}
