# A method of one's own in R: shift each curve so that its highest point lies at the mean one.
paths <- commandArgs(trailingOnly = TRUE)
curves <- read.csv(paths[1])
peaks <- sapply(split(curves, curves$id), function(own) own$time[which.max(own$value)])
shifts <- (peaks - mean(peaks))[as.character(curves$id)]
write.csv(data.frame(registered_time = curves$time - shifts), paths[2], row.names = FALSE)
