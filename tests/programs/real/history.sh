#!/bin/bash
# Commits, merges, packs and clones. Fixed dates make every hash the same in every run.
set -e
export GIT_CONFIG_NOSYSTEM=1
export GIT_{AUTHOR,COMMITTER}_NAME=test GIT_{AUTHOR,COMMITTER}_EMAIL=test@example.invalid
export GIT_{AUTHOR,COMMITTER}_DATE='2001-02-03 04:05:06 +0000'

git init -q -b main original
cd original
seq 500 >numbers
git add numbers
git commit -qm first
git switch -qc side
sed -i 's/^10$/ten/' numbers
git commit -qam ten
git switch -q main
sed -i 's/^400$/four hundred/' numbers
git commit -qam 'four hundred'
git merge -q --no-edit side
git gc -q
git clone -q --no-local . ../copy
git -C ../copy fsck
git -C ../copy log --topo-order --stat
echo "done"
