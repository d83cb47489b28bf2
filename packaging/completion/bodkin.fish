# Completion of bodkin for fish. The words come from the script `complete`, beside the real executable.

function __bodkin_complete
    set -l words (commandline --current-process --tokenize --cut-at-cursor)[2..]
    set -l start (commandline --current-token --cut-at-cursor)
    if set -l separator (contains --index -- -- $words)
        set --erase words[1..$separator]
        complete --do-complete (string join ' ' -- (string escape -- $words) "$start")
        return
    end

    set -l folder (dirname (realpath (command --search bodkin)))
    "$folder/complete" $words "$start" 2>/dev/null | string match '*'; or __fish_complete_path "$start"
end

complete --command bodkin --no-files --arguments '(__bodkin_complete)'
