"""From the lines of banks' files to payments, so that none is lost and none is counted twice."""
