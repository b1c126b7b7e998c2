"""The USRP examples on mock radios."""
