#!/bin/sh
# Prints the C definition of sps_admin_files, which holds the files that are named.
set -eu

echo '#include "httpd/admin/files.h"'
echo 'const sps_admin_file_t sps_admin_files[] = {'
for file in "$@"; do
    case $file in
    *.svg) type=image/svg+xml ;;
    *.js) type='text/javascript; charset=utf-8' ;;
    *) type="text/${file##*.}; charset=utf-8" ;;
    esac
    size=$(wc -c <"$file")
    echo "{\"${file##*/}\", \"$type\", $size, (const unsigned char[]){"
    od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
    echo '}},'
done
echo '{0}};'
