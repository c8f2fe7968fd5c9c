//! Rewritten classes, as the JVM's verifier sees them.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use echaser_bytecode::{Error, Hierarchy, Host, Site, TypeInfo, instrument};
use echaser_spec::{Source, Spec};

use crate::seen::*;
use crate::support::*;

/// Knows no types, and only counts sites.
#[derive(Default)]
struct Counter(AtomicU32);

impl Hierarchy for Counter {
    fn describe(&self, _: &str) -> Option<Arc<TypeInfo>> {
        None
    }

    fn is_in_jdk(&self, _: &str) -> bool {
        false
    }
}

impl Host for Counter {
    fn add_site(&self, _: Site) -> Option<u32> {
        Some(self.0.fetch_add(1, Ordering::Relaxed))
    }
}

const EVERY_CALL: &str = "event a = before call java *.*(..) or before call java *.new(..)";
const EVERY_SHAPE: &str = "
    event a(x) = before call java *.*(x, ..) or before call java *.new(.., x) starts cause
    event b(x) = after call java *.*(..) -> x or after call java *.new(..) -> x
    event c(x, e) = throws call java *.*(..) on x -> e or throws call java *.new(x, ..) -> e
    event d(x) = before exec java *.*(.., x) or before exec java *.new(..) on x starts cause
    event e(x, r) = after exec java *.*(x, ..) -> r or after exec java *.new(x, ..) -> r
    event f(x, e) = throws exec java *.*(..) on x -> e or throws exec java *.new(..) on x -> e";

fn compile(text: &str) -> Spec {
    Spec::compile(vec![Source::new("test.ec", text)]).unwrap()
}

fn stub_probes() -> PathBuf {
    built("java-base-stub", |out| {
        let sources = Path::new(TEST_APPS).join("java-base-stub");
        let mut javac = JDKS[0].tool("javac");
        javac.arg(format!("--patch-module=java.base={}", sources.display())).arg("-d").arg(out);
        succeed(javac.args(files_in(&sources, "java")));
    })
}

/// A JVM starts from the rewritten classes, and links every one.
#[test]
fn all_of_java_base_passes_the_verifier_with_probes_on_every_call() {
    let app = java_app("java-base", None);
    for jdk in JDKS.iter() {
        let folder = scratch();
        let extracted = succeed(jdk.java(&app, "Base extract").arg(folder.path())).stdout;
        let originals: Vec<_> = files_in(folder.path(), "class")
            .into_iter()
            .map(|path| (fs::read(&path).unwrap(), path))
            .collect();
        assert!(originals.len() > 5000);
        for text in [EVERY_CALL, EVERY_SHAPE] {
            let (spec, sites, mut too_large) = (compile(text), Counter::default(), Vec::new());
            for (original, path) in &originals {
                let result = instrument(original, &spec, &sites).unwrap();
                for unplaced in result
                    .unplaced
                    .into_iter()
                    .filter(|unplaced| unplaced.reason != Error::Intrinsic)
                {
                    assert_eq!(unplaced.reason, Error::MethodTooLarge, "{unplaced:?}");
                    too_large.push(unplaced.method);
                }
                // A handler in `Object.<init>` crashes the JIT, so the agent never adds one.
                let changed = result
                    .class_file
                    .filter(|_| text == EVERY_CALL || !path.ends_with("java/lang/Object.class"));
                fs::write(path, changed.as_ref().unwrap_or(original)).unwrap();
            }
            too_large.dedup();
            let sites = sites.0.into_inner();
            println!(
                "JDK {}: {} classes, {sites} probes, too large: {too_large:?}",
                jdk.version,
                originals.len()
            );
            assert!(sites > 150_000 && too_large.len() < 20);
            let patch = format!(
                "--patch-module=java.base={}:{}",
                folder.path().display(),
                stub_probes().display()
            );
            let linked =
                finish(&mut jdk.java(&app, &format!("{patch} -Xverify:all -Xshare:off Base link")));
            assert_eq!((&linked.stdout, linked.stderr.as_str()), (&extracted, ""));
        }
    }
}

#[test]
fn a_jvm_runs_with_live_probes_on_every_call_in_the_jdk() {
    let spec = "event call(x) = before call java *.*(x, ..) within \"*\"
                event made(x) = after call java *.new(..) -> x within \"*\"";
    for jdk in JDKS.iter() {
        let mut java = jdk.checked(&java_app("probes", None), "shop.Shop outcomes");
        let outcome = run(spec, &java);
        assert_unchanged(&finish(&mut java), &outcome);
        assert!(
            outcome.finished.status == 0 && outcome.report["events"].as_u64() > Some(10_000),
            "{outcome}"
        );
    }
}

fn generated(name: &str, body: &str) -> PathBuf {
    built(name, |out| {
        let source = format!(
            "public class Big {{ static int sum; static void add(int n) {{ sum += n; }} {body} }}"
        );
        fs::write(out.join("Big.java"), source).unwrap();
        javac(out, out);
    })
}

const ADD: &str = "event add(n) = before call java Big.add(n) property Some { expect add+ }";

#[test]
fn jumps_that_outgrow_sixteen_bits_are_widened() {
    let calls = "add(1);".repeat(2200);
    let main = format!(
        "public static void main(String[] a) {{
            for (int i = 0; i < 4; i++) {{ if (a != null && i != 1) switch (i) {{ case 0, 2 -> {{ {calls} }} default -> add(5); }} }}
            System.out.println(sum); }}"
    );
    for jdk in JDKS.iter() {
        let outcome = run(ADD, &jdk.checked(&generated("far-jumps", &main), "Big"));
        assert_verdict(&outcome, "pass", 4401, 0);
        assert_eq!(outcome.finished.stdout, "4405\n");
    }
}

#[test]
fn a_method_too_large_for_probes_runs_as_it_was_and_is_no_pass_and_no_alarm() {
    let main = format!(
        "public static void main(String[] a) {{ {} System.out.println(sum); }}",
        "add(1);".repeat(15_000)
    );
    let outcome = run(ADD, &JDKS[0].checked(&generated("too-large", &main), "Big"));
    assert_verdict(&outcome, "inconclusive", 0, 3);
    assert_eq!(outcome.finished.stdout, "15000\n");
    assert!(
        outcome
            .finished
            .stderr
            .contains("`add` has no probe in Big.main: with probes it would pass"),
        "{outcome}"
    );
}

/// Version 46, whose `main` runs `Math.abs(-7)` twice in a subroutine, and then makes an `Old`.
fn old_class() -> Vec<u8> {
    let text = |text: &str| [&[1, 0, text.len() as u8], text.as_bytes()].concat();
    let names = [
        "Old",
        "java/lang/Object",
        "java/lang/Math",
        "Code",
        "main",
        "([Ljava/lang/String;)V",
        "abs",
        "(I)I",
        "<init>",
        "()V",
    ];
    let references: &[u8] = &[
        7, 0, 1, 7, 0, 2, 7, 0, 3, 12, 0, 7, 0, 8, 12, 0, 9, 0, 10, 10, 0, 13, 0, 14, 10, 0, 12, 0,
        15, 10, 0, 11, 0, 15,
    ];
    let method = |flags: u8, name: u8, code: &[u8]| {
        let head = [
            0,
            flags,
            0,
            name,
            0,
            name + 1,
            0,
            1,
            0,
            4,
            0,
            0,
            0,
            code.len() as u8 + 12,
            0,
            2,
            0,
            2,
            0,
            0,
            0,
            code.len() as u8,
        ];
        [&head, code, &[0; 4]].concat()
    };
    // jsr, jsr, new, invokespecial, return; then astore_1, bipush, invokestatic, pop, ret.
    let main = method(
        9,
        5,
        &[168, 0, 13, 168, 0, 10, 187, 0, 11, 183, 0, 18, 177, 76, 16, 249, 184, 0, 16, 87, 169, 1],
    );
    let constructor = method(1, 9, &[42, 183, 0, 17, 177]);
    let head: &[u8] = &[0xca, 0xfe, 0xba, 0xbe, 0, 0, 0, 46, 0, 19];
    [
        head,
        &names.map(text).concat(),
        references,
        &[0, 33, 0, 11, 0, 12, 0, 0, 0, 0, 0, 2],
        &main,
        &constructor,
        &[0, 0],
    ]
    .concat()
}

#[test]
fn old_classes_with_subroutines_get_probes() {
    let events = "event abs(n, r) = after call java java.lang.Math.abs(n) -> r
                  event body(o) = before exec java Old.new() on o starts cause
                  event made(o) = after call java Old.new() -> o or throws call java java.lang.Math.abs(o)";
    let app = built("old", |out| fs::write(out.join("Old.class"), old_class()).unwrap());
    for jdk in JDKS.iter() {
        assert_eq!(
            watch(events, jdk.checked(&app, "Old")).events(),
            "abs(-7,7) abs(-7,7) body('object#1') made('object#1')"
        );
    }
}

#[test]
fn a_damaged_class_file_is_refused_or_rewritten_without_a_panic() {
    let original = fs::read(java_app("probes", None).join("shop/Shop$Crate.class")).unwrap();
    let spec = compile(EVERY_SHAPE);
    let mut refused = 0;
    for (position, flipped) in
        (0..original.len()).flat_map(|position| [1, 4, 0x80].map(|bit| (position, bit)))
    {
        let mut damaged = original.clone();
        damaged[position] ^= flipped;
        refused += usize::from(instrument(&damaged, &spec, &Counter::default()).is_err());
    }
    assert!(refused > 100 && instrument(&original, &spec, &Counter::default()).is_ok());
}
