// Logs each line of standard input with the winston transport that the argument names.
const readline = require("node:readline");
const winston = require("winston");
require("winston-daily-rotate-file");

const transports = {
  file: () => new winston.transports.File({ filename: "logs/app.log", maxsize: 40000 }),
  daily: () =>
    new winston.transports.DailyRotateFile({
      filename: "logs/app-%DATE%.log",
      datePattern: "YYYY-MM-DD-HH-mm-ss",
      zippedArchive: true,
    }),
};
const logger = winston.createLogger({
  format: winston.format.printf((entry) => entry.message),
  transports: [transports[process.argv[2]]()],
});

// winston itself drops lines that come in a burst while it changes files.
(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    logger.info(line);
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
})();
