name: worst_half # the paper's: the children replace the worst, whatever their own fitness
