//! Calls that cross between Java and C.

use std::process::Command;

use crate::seen::*;
use crate::support::*;

fn natives(jdk: &Jdk, scenario: &str) -> Command {
    jdk.checked(&java_app("natives", Some("natives")), &format!("Natives {scenario}"))
}

#[test]
fn native_methods_of_any_signature_are_wrapped() {
    let events = "
        event wide(z, b, c, s, i, j, f1, f5, d5, text, r) = after exec java Natives.wide(z, b, c, s, i, j, f1, .., f5, d5, text) -> r
        event int(n, r) = after exec java Natives.twice(n: int) -> r
        event float(n, r) = after exec java Natives.twice(n: float) -> r
        event registered(r) = after exec java Natives.registered() -> r
        event drop(self, given, r) = after exec java Natives.drop(given) on self -> r
        event returned = after exec java Natives.fail(_)
        event threw(message, e) = throws exec java Natives.fail(message) -> e
        event caught(e) = throws call java Natives.fail(_) -> e";
    let wanted = "wide(true,-1,99,-2,-3,1099511627776,1.5,9.5,10.25,'é😀',154.25) int(4,8) float(0.75,1.5) \
                  registered(1) registered(2) drop('object#1','NEW',null) threw('no','object#2') caught('object#2')";
    for jdk in JDKS.iter() {
        assert_eq!(watch(events, natives(jdk, "down")).events(), wanted);
    }
}

#[test]
fn the_wrapper_for_simple_native_methods_reads_every_whole_type() {
    let events = "event enter(z, b, s) = before exec java Natives.narrow(z, b, s, _)
                  event leave(j, r) = after exec java Natives.narrow(.., j) -> r
                  event entered = before exec java Natives.fail(_)
                  event returned = after exec java Natives.fail(_)";
    for jdk in JDKS.iter() {
        let wanted = "enter(true,-1,-2) leave(1099511627776,-3) entered()";
        assert_eq!(watch(events, natives(jdk, "down")).events(), wanted);
    }
}

#[test]
fn every_calling_function_of_the_jni_table_is_wrapped() {
    let events = "
        event args(a, f, d, text) = before call java Natives.get*(a, f, _, _, d, text) within \"libnatives.so\"
                                 or before call java Natives.static*(a, f, _, _, d, text)
        event result(r) = after call java Natives.get*(..) -> r or after call java Natives.static*(..) -> r
        event made(o, i, f) = after call java Natives.new(i, f) -> o
        event tail = before call java Natives.answer() within \"libnatives.so\"";
    let results = ["'t'", "true", "-2", "65533", "-4", "-7", "8589934592", "2.5", "1.25"];
    let arguments = "args(-7,2.5,8589934592,'t') ";
    let mut wanted: String =
        results.iter().map(|result| format!("{arguments}result({result}) ").repeat(9)).collect();
    wanted += &arguments.repeat(9);
    wanted += "made('object#1',-7,2.5) made('object#2',-7,2.5) made('object#3',-7,2.5) tail()";
    for jdk in JDKS.iter() {
        // The JVM keeps its table differently under -Xcheck:jni.
        for command in
            [natives(jdk, "up"), jdk.java(&java_app("natives", Some("natives")), "Natives up")]
        {
            let seen = watch(events, command);
            assert_eq!(seen.events(), wanted);
            assert_eq!(
                seen.location(0),
                format!(
                    "call_all(natives.c:{})",
                    line_of("natives/natives.c", "RESULTS(CALL_ALL)")
                )
            );
        }
    }
}

#[test]
fn the_cause_is_kept_in_both_directions_at_any_depth() {
    let events = "
        event job = before call java Natives.job() starts cause
        event down = before exec java Natives.descend(_)
        event c = before call c snprintf(..) within \"libnatives.so\"
        event up = throws call java Natives.climb(_)
        event outside = before exec java Natives.twice(_: int)
        event never_called = before exec java Natives.rebind()";
    let job = format!("job() {}{}", "down() c() ".repeat(21), "up() ".repeat(21));
    for jdk in JDKS.iter() {
        let seen = watch(events, natives(jdk, "deep"));
        assert_eq!(seen.events(), format!("{job}{job}outside()"));
        assert_eq!(seen.pattern("cause"), format!("{}{}c", "a".repeat(64), "b".repeat(64)));
    }
}

#[test]
fn the_cause_of_a_c_program_carries_into_its_jvm_and_back() {
    let events = "
        event round = before call c qsort(..) within \"host\" starts cause
        event add(l, r) = before call java Ledger.add(l, r)
        event scaled(f, n, r) = after call java Ledger.scale(f, n) -> r
        event sign(note) = before exec java Ledger.sign(note)
        event audit(line) = before call c puts(line: str)
        event end = before call c printf(f: str, n: int) when f matches \"%d.\" and n == 12";
    let round = |n, end| {
        format!(
            "round() add({n},10) audit('add') {end}audit('scale') scaled(1.5,4,6) sign('ok') audit('shop:ok')"
        )
    };
    let classes = java_app("embedding", None);
    for jdk in JDKS.iter() {
        let server = jdk.home.join("lib/server").display().to_string();
        for (name, flags) in [
            ("linked", format!("-DLINKED -L{server} -ljvm -Wl,-rpath,{server}")),
            ("loaded", String::new()),
        ] {
            let folder = built(&format!("host-{name}-{}", jdk.version), |out| {
                cc("embedding/host.c", out, &format!("-o host {flags}"))
            });
            let mut host = Command::new(folder.join("host"));
            host.arg(&classes).arg(format!("{server}/libjvm.so"));
            let seen = watch(events, host);
            assert_eq!(seen.events(), format!("{} {}", round(1, ""), round(2, "end() ")));
            assert_eq!(seen.pattern("cause"), "aaaaaaabbbbbbbb");
        }
    }
}

#[test]
fn the_agent_alone_or_beside_the_preload_library_reports_each_call_once() {
    let events = listing(
        "event down = before exec java Natives.descend(_) event c = before call c snprintf(..)",
    );
    for jdk in JDKS.iter() {
        for unset in [&[][..], &["ECHASER_SERVER"], &["ECHASER_SERVER", "LD_PRELOAD"]] {
            let verifier = Verifier::start(&events, None);
            let java = jdk.checked(
                &java_app("natives", Some("natives")),
                &format!("{} Natives deep", verifier.agent_option()),
            );
            let mut java = verifier.preload(java);
            for variable in unset {
                java.env_remove(variable);
            }
            assert_eq!(succeed(&mut java).stderr, "");
            assert_eq!(Seen::of(&verifier.stop()).events(), ["down() c()"; 42].join(" "));
        }
    }
}
