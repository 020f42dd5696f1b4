# R's glmnet. peers.py describes the files and arguments.
suppressMessages(library(glmnet))
arguments <- as.list(commandArgs(trailingOnly = TRUE))
names(arguments) <- c("folder", "task", "family", "alpha", "repeats", "budget", "seed")
number <- function(name) as.numeric(arguments[[name]])
read <- function(name) {
  path <- file.path(arguments$folder, name)
  if (file.exists(path)) readBin(path, "double", file.size(path) / 8)
}

y <- read("y")
x <- matrix(read("x"), nrow = length(y))
grid <- read("grid")
folds <- read("fold")
family <- switch(arguments$family, linear = "gaussian", logit = "binomial", arguments$family)
if (family == "cox") y <- cbind(time = y, status = read("died"))
glmnet.control(fdev = 0, devmax = 1)

fit <- function() {
  if (arguments$task == "cv") return(cv.glmnet(x, y, lambda = grid, foldid = folds))
  glmnet(x, y, family = family, alpha = number("alpha"), lambda = grid)
}
times <- c()
while (length(times) < number("repeats") && sum(times) < number("budget")) {
  times <- c(times, sum(system.time(result <- fit(), gcFirst = length(times) == 0)[1:2]))
}

path <- if (arguments$task == "cv") result$glmnet.fit else result
fits <- rbind(path$lambda, if (family == "cox") 0 else path$a0, as.matrix(path$beta))
if (arguments$task == "cv") fits <- fits[, result$index[1]]
writeBin(as.vector(fits), file.path(arguments$folder, "fits"))
cat(format(packageVersion("glmnet")), median(times), "\n")
