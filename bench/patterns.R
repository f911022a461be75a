# Prints the CPU seconds that spatstat takes for one job, with its data already in memory.
# Usage: Rscript patterns.R k|g|f|density|near POINTS.csv REGION.csv, where the region is one ring in WKT.
suppressMessages(library(spatstat))
arguments <- commandArgs(trailingOnly = TRUE)

ring <- sub(".*[(]([^()]+)[)].*", "\\1", readLines(arguments[3])[2])
corners <- matrix(scan(text = gsub(",", " ", ring), quiet = TRUE), ncol = 2, byrow = TRUE)[-1, ]
if (spatstat.utils::Area.xypolygon(list(x = corners[, 1], y = corners[, 2])) < 0) corners <- corners[nrow(corners):1, ]
table <- scan(arguments[2], list(x = 0, y = 0), sep = ",", skip = 1, flush = TRUE, quiet = TRUE)
points <- ppp(table$x, table$y, window = rescue.rectangle(owin(poly = corners)), check = FALSE)

simulate <- function(summary, correction) {
  function() envelope(points, summary, correction = correction, nsim = 999, fix.n = TRUE, verbose = FALSE)
}
job <- switch(arguments[1],
  k = simulate(Kest, "isotropic"),
  g = simulate(Gest, "km"),
  f = simulate(Fest, "km"),
  density = function() density(points, sigma = 20, dimyx = 1024, diggle = TRUE),
  near = function() Kest(points, rmax = 1, correction = "isotropic")
)
# R loads its functions on first use, which is no part of the job.
invisible(list(envelope(cells, nsim = 3, verbose = FALSE), density(cells)))
cat(sum(system.time(job())[c("user.self", "sys.self")]))
