#!/bin/sh
# Usage: host.sh NAME DISK INSTALL HIDDEN COMMAND...
# In new mount and host-name namespaces: become a machine with only DISK to write to, at /tmp, and
# run COMMAND as nobody. INSTALL's links appear read-only under /mnt. HIDDEN folders, split by
# colons, look empty.
set -eu
name=$1 disk=$2 install=$3 hidden=$4
shift 4
hostname "$name"
mount -t tmpfs -o mode=755 none /mnt
mkdir /mnt/disk
mount --bind "$disk" /mnt/disk
for part in "$install"/*; do
  [ -d "$part" ] || continue
  mkdir "/mnt/${part##*/}"
  mount --bind -o ro "$part/" "/mnt/${part##*/}"
done
mount --bind -o ro "$install/hosts" /etc/hosts
cd /
IFS=:
for folder in $hidden; do
  [ ! -d "$folder" ] || mount -t tmpfs -o ro none "$folder"
done
unset IFS
mount --bind /mnt/disk /tmp
mount -t tmpfs none /dev/shm
mount -o remount,ro /mnt
mount -o remount,bind,ro /
cd /tmp
exec setpriv --reuid=65534 --regid=65534 --clear-groups env HOME=/nonexistent "$@"
