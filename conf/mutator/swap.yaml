name: swap # one gene for a column that the child lacks; `mutation` is the chance
