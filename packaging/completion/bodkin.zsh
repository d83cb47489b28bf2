#compdef bodkin
# Completion of bodkin for zsh. The words come from the script `complete`, beside the real executable.

local separator=${words[(i)--]} line
local -a candidates

if ((separator < CURRENT)); then
    shift $separator words
    ((CURRENT -= separator))
    _normal
    return
fi

for line in ${(f)"$(${commands[bodkin]:A:h}/complete "${(@Q)words[2,CURRENT-1]}" "${(Q)PREFIX}" 2>/dev/null)"}; do
    candidates+=(${${${line%$'\t'}//:/\\:}/$'\t'/:})
done
_describe 'bodkin' candidates || _files
