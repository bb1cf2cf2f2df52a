#!/usr/bin/env bash
# Tests the usual build on Bochs's Skylake-X, since QEMU has no AVX-512. It boots Linux there.
# Needs Debian, with the packages bochs, bochs-term, busybox-static, cpio, isolinux and xorriso.
set -euo pipefail
cd "$(dirname "$0")/../.."
project=$PWD work=$PWD/build/avx512 python=$(readlink -f .venv/bin/python)
read -r library packages < <(.venv/bin/python -c "import sysconfig as s
print(s.get_path('stdlib'), s.get_path('purelib'))")
rm -rf "$work"/{root,disc}
mkdir -p "$work"/{root/{dev,proc,tmp},disc}

tar -c --exclude=test --exclude=site-packages --exclude='config-3*' --exclude='*.opt-?.pyc' \
    "$library" 2>/dev/null | tar -x -C "$work/root"
tar -c --exclude=tests "$packages"/{numpy,flint,python_flint,llvmlite,lazy_loader,tqdm,*pytest,py.py}* \
    "$packages"/{pluggy,iniconfig,packaging,pygments,*hypothesis,sortedcontainers,platformdirs}* \
    "$packages"/{sqlalchemy,typing_extensions,alembic,mako,markupsafe}* 2>/dev/null |
    tar -x -C "$work/root"
shared=$(find "$python" "$library/lib-dynload" "$packages"/{numpy,llvmlite} -name '*.so' -o -path "$python" |
    xargs ldd 2>/dev/null | grep -o '/[^ :]* (' | tr -d '(' | grep -v "$packages" | sort -u)
cp -rL --parents "$python" $shared /bin/busybox "$project"/{pkg,tests,migrations,conftest.py,pyproject.toml} "$work/root"
ln -s ../../migrations "$work/root$project/pkg/quasinv/migrations"
cat > "$work/root/init" <<INIT
#!/bin/busybox sh
/bin/busybox mount -t proc proc /proc; /bin/busybox mount -t devtmpfs dev /dev
export PYTHONPATH=$project/pkg:$packages OPENBLAS_NUM_THREADS=1 HOME=/tmp
export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 NO_COLOR=1
export NPY_DISABLE_CPU_FEATURES=X86_V4  # Bochs stops at NumPy's own AVX-512 sort
cd $project; $python -m pytest -q --assert=plain -W ignore::pytest.PytestConfigWarning -k avx512 $*
echo "exit status \$?"; /bin/busybox sleep 1; /bin/busybox poweroff -f
INIT
chmod +x "$work/root/init"
"$python" -m compileall -q "$work/root$project/pkg"

cd "$work"
if [ ! -d kernel ]; then
    apt-get -qq download "$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends/ {print $2}')"
    dpkg-deb --extract linux-image-*.deb kernel
fi
cp kernel/boot/vmlinuz-* disc/linux
cp /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 disc
(cd root && find . | cpio --quiet -o -H newc) > disc/initrd
# Bochs gives a wrong size for the compact form of saved registers.
echo "default linux initrd=initrd console=ttyS0,115200 quiet mitigations=off panic=-1" \
    "clearcpuid=xsaves,xsavec" > disc/isolinux.cfg
xorriso -as mkisofs -quiet -o disc.iso -b isolinux.bin -no-emul-boot -boot-load-size 4 \
    -boot-info-table disc
cat > bochsrc <<'MACHINE'
megs: 2048
cpu: model=corei7_skylake_x, ips=20000000, reset_on_triple_fault=0
ata0-master: type=cdrom, path=disc.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=console.txt
display_library: term
sound: driver=dummy
speaker: enabled=0
log: /dev/null
MACHINE
echo c > commands  # Debian's Bochs starts in its debugger
: > screen.txt
TERM=xterm script -qc "bochs -q -f bochsrc -rc commands" /dev/null >> screen.txt &
# Bochs draws on a terminal of its own, and stops when nobody reads that.
until screen=$(grep -aom1 '/dev/pts/[0-9]*' screen.txt) || ! kill -0 $!; do sleep 1; done
{ stty raw -echo && cat; } < "$screen" > /dev/null 2>&1 || true
wait
cat console.txt
grep -q "exit status 0" console.txt
