import java.io.BufferedReader;
import java.io.InputStreamReader;
import org.apache.logging.log4j.LogManager;

/** Logs each line of standard input, as log4j2.xml says. */
class Log4j2 {
    public static void main(String[] args) {
        var logger = LogManager.getRootLogger();
        new BufferedReader(new InputStreamReader(System.in)).lines().forEach(logger::info);
        LogManager.shutdown();
    }
}
