# Usage: zsh press-tab.zsh SHELL LINE SETUP
# Starts SHELL on a terminal, runs SETUP there, types LINE and a tab, and prints the line as the shell has completed it.
zmodload zsh/zpty
zpty shell "TERM=dumb $1"
zpty -w shell "$3; echo REA''DY"
zpty -r shell seen '*READY*'

# Control-A goes to the start of the line, which then becomes the arguments of echo.
zpty -w shell "$2"$'\t\C-a'">completed echo "
zpty -w shell "echo DO''NE"
zpty -r shell seen '*DONE*'
zpty -d shell
cat completed && rm completed
