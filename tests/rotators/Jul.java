import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.logging.FileHandler;
import java.util.logging.Formatter;
import java.util.logging.Level;
import java.util.logging.LogRecord;

/** Logs each line of standard input with java.util.logging, whose live file is app.log.0. */
class Jul {
    public static void main(String[] args) throws IOException {
        var handler = new FileHandler("logs/app.log", 40_000, 100);
        handler.setFormatter(new Formatter() {
            public String format(LogRecord record) {
                return record.getMessage() + "\n";
            }
        });
        new BufferedReader(new InputStreamReader(System.in))
            .lines()
            .forEach(line -> handler.publish(new LogRecord(Level.INFO, line)));
        handler.close();
    }
}
