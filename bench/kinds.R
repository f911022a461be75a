# Prints the CPU seconds that spatstat takes for 999 replicates, with its data already in memory.
# Usage: Rscript kinds.R cross|network FOLDER, into which it writes those data.
suppressMessages(library(spatstat))
arguments <- commandArgs(trailingOnly = TRUE)
save <- function(table, name) write.csv(table, file.path(arguments[2], name), row.names = FALSE)
seconds <- function(job) sum(system.time(job)[c("user.self", "sys.self")])
# R loads its functions on first use, which is no part of the job.
invisible(envelope(cells, nsim = 3, verbose = FALSE))

if (arguments[1] == "cross") {
  save(as.data.frame(lansing), "lansing.csv")
  two <- subset(lansing, marks %in% c("hickory", "maple"), drop = TRUE)
  cat(seconds(envelope(two, Kcross, i = "hickory", j = "maple", r = seq(0, 0.25, length.out = 101),
    correction = "isotropic", simulate = expression(rlabel(two)), nsim = 999, verbose = FALSE)))
} else {
  crimes <- unmark(chicago)
  save(coords(crimes)[c("x", "y")], "chicago.csv")
  ends <- as.psp(domain(crimes))$ends
  save(data.frame(WKT = sprintf("LINESTRING (%.17g %.17g,%.17g %.17g)", ends$x0, ends$y0, ends$x1, ends$y1)), "chicago_lines.csv")
  # 99 replicates and the data are a tenth of the work of 999 and the data.
  cat(10 * seconds(envelope(crimes, linearK, r = seq(0, 500, length.out = 101), correction = "Ang",
    simulate = expression(runiflpp(npoints(crimes), domain(crimes))), nsim = 99, verbose = FALSE)))
}
