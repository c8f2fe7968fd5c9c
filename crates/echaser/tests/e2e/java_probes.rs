//! What Java points match, and what they bind.

use crate::seen::*;
use crate::support::*;

fn shop(jdk: &Jdk, arguments: &str) -> std::process::Command {
    jdk.checked(&java_app("probes", None), &format!("shop.{arguments}"))
}

#[track_caller]
fn expect(scenario: &str, events: &str, wanted: &str) -> Seen {
    let seen = JDKS.iter().map(|jdk| watch(events, shop(jdk, &format!("Shop {scenario}"))));
    let mut seen: Vec<_> = seen.collect();
    seen.iter().for_each(|seen| assert_eq!(seen.events(), wanted));
    seen.remove(0)
}

const SUBTYPES: &str = "
    event put(item) = before call java shop.Shop.Store.put(item)
    event close = before call java shop.Shop.Shelf.close()
    event tidy = before call java shop.Shop$Shelf.tidy()";
const SUBTYPES_SEEN: &str = "put('milk') put('rice') close() tidy() put('jam')";

#[test]
fn a_call_point_covers_subtypes_supertypes_and_method_references_once() {
    expect("subtypes", SUBTYPES, SUBTYPES_SEEN);
}

#[test]
fn types_that_cannot_be_read_beforehand_are_tested_as_the_program_runs() {
    let app = java_app("probes", None);
    let alone = built("plugins", |out| {
        std::fs::create_dir(out.join("shop")).unwrap();
        std::fs::copy(app.join("shop/Plugins.class"), out.join("shop/Plugins.class")).unwrap();
    });
    for jdk in JDKS.iter() {
        let mut plugins = jdk.checked(&alone, "shop.Plugins");
        plugins.arg(&app).arg("subtypes");
        assert_eq!(watch(SUBTYPES, plugins).events(), SUBTYPES_SEEN);
    }
}

#[test]
fn an_exec_point_sees_each_body_but_no_bridge() {
    let seen = expect(
        "subtypes",
        "event put(item) = before exec java shop.Shop.Store.put(item)",
        "put('milk') put('milk') put('rice') put('jam') put('jam')",
    );
    assert!(seen.location(0).starts_with("shop.Shop$Fridge.put(Shop.java:"));
}

#[test]
fn a_wildcard_covers_the_methods_of_its_type() {
    expect(
        "subtypes",
        "event any = before call java shop.Shop.Shelf.*(..)",
        &["any()"; 5].join(" "),
    );
}

#[test]
fn an_event_occurs_once_however_many_of_its_points_match() {
    let events = "event close = before call java shop.Shop.Shelf.close() or before call java shop.Shop.Fridge.close()
                  event other = before call java shop.Shop.Bin.close() or before call java shop.Shop.Bin.put(_)";
    expect("subtypes", events, "other() close() other()");
}

#[test]
fn types_select_overloads_and_events_keep_their_order() {
    let events = "
        event any = before call java shop.Shop.pay(..) within \"shop.Shop.Clerk\"
        event long(n) = before call java shop.Shop.pay(n: long)
        event int(n) = before exec java shop.Shop.pay(n: int) within \"*.Clerk\"
        event tip(tip, cash) = before call java shop.Shop.pay(_: String[], .., tip, cash)
        event odd(n) = before call java shop.Shop.pay(n) when n % 2 == 1
        event big = before call java shop.Shop.pay(n) when n > 2 or before call java shop.Shop.pay(n) when n > 1";
    expect("overloads", events, "odd(1) long(2) big() tip(0.5,true) any() odd(3) big() int(3)");
}

#[test]
fn constructors_bind_their_object_and_can_throw() {
    let events = "
        event box(n) = before call java shop.Shop.Box.new(n)
        event enter(o, n) = before exec java shop.Shop.Crate.new(n) on o
        event failed(e) = throws exec java shop.Shop.Crate.new(_) -> e
        event made(o) = after call java shop.Shop.Crate.new(_) -> o
        event unmade(n, e) = throws call java shop.Shop.Crate.new(n) -> e
        event note(o) = before call java shop.Shop.note(o)";
    let wanted = "box(9) enter('object#1',7) made('object#1') note('object#1') \
                  enter('object#2',0) failed('object#3') unmade(0,'object#3') note('object#3')";
    expect("constructors", events, wanted);
}

#[test]
fn values_compare_by_value_and_objects_are_neither_called_nor_kept_alive() {
    let wanted = "n(null) n(1) n(2) n(2) n(0.5) n(-1) n(97) n(true) n('é\\n😀') n('NEW') \
                  n('object#1') n('object#2') n('object#1')";
    expect("values", "event n(v) = after exec java shop.Shop.note(v)", wanted);
    assert_eq!(succeed(&mut shop(&JDKS[0], "Shop values")).stdout, "collected: true\n");
}

#[test]
fn results_and_throws_leave_handlers_locks_and_messages_as_they_were() {
    let events = "
        event returned(n, r) = after exec java shop.Shop.halve(n) -> r
        event got(r) = after call java shop.Shop.halve(_) -> r
        event threw(n) = throws exec java shop.Shop.halve(n)
        event caught(n, e) = throws call java shop.Shop.halve(n) -> e
        event missed(s) = throws call java shop.Shop.Shelf.put(_) on s";
    expect("outcomes", events, "returned(8,4) got(4) threw(1) caught(1,'object#1') missed(null)");
}

#[test]
fn a_cause_lasts_for_its_call_however_that_ends() {
    for side in ["call", "exec"] {
        let events = format!(
            "event order(n) = before {side} java shop.Shop.order(n) when n != \"free\" starts cause
             event note(n) = before call java shop.Shop.note(n)"
        );
        let wanted = "order('outer') note('outer') order('inner') note('inner') note('back') note('free') note('end')";
        assert_eq!(expect("causes", &events, wanted).pattern("cause"), "aabbacc");
    }
}

#[test]
fn the_jdk_is_left_alone_unless_it_is_asked_for() {
    let events = "
        event ours = before call java java.util.function.Consumer.accept(..) or before call java java.util.List.forEach(_)
        event theirs(x) = before call java java.util.function.Consumer.accept(x) within \"java.util.ArrayList\" when x == \"fig\"
        event body = before exec java java.util.ArrayList.forEach(_) within \"shop.*\"";
    expect("jdk", events, "ours() body() theirs('fig')");
}

#[test]
fn a_jvm_is_named_even_if_its_launcher_had_events_first() {
    let spec = "event early = before call c getenv(_) within \"libjli.so\" or before call c malloc(_) within \"libjvm.so\"
                event pay = before call java shop.Shop.pay(_: long)
                property Free { forbid pay }";
    let outcome = run(spec, &shop(&JDKS[0], "Shop overloads"));
    let pay = &Seen::of(&outcome).0[0];
    assert!(
        pay["process"].as_str().unwrap().starts_with("shop.Shop[") && pay["thread"] == "main",
        "{outcome}"
    );
}

#[test]
fn long_texts_keep_their_identity_and_matching_them_is_inconclusive() {
    let note = "event note(t) = before call java shop.Shop.note(t)";
    let repeated = run(
        &format!("{note} property Once(t) {{ expect note }}"),
        &shop(&JDKS[0], "Shop long-text"),
    );
    assert_eq!(repeated.report["properties"][0]["slices"], 2);
    assert_eq!(repeated.report["violation_count"], 1);
    let matched =
        run(&listing(&format!("{note} when t matches \".*b\"")), &shop(&JDKS[0], "Shop long-text"));
    assert_verdict(&matched, "inconclusive", 0, 3);
}

#[test]
fn collected_objects_end_their_slices_and_only_the_leak_is_blamed() {
    let spec = "event open(h) = after call java shop.Handles.Handle.open() on h
                event close(h) = before call java shop.Handles.Handle.close() on h
                property Closed(h) { expect open close }";
    for jdk in JDKS.iter() {
        let outcome =
            run(spec, &jdk.java(&java_app("probes", None), "-Xmx8m shop.Handles 200000 199000 0"));
        assert_verdict(&outcome, "violation", 399_999, 1);
        assert_eq!(outcome.report["violation_count"], 1);
        assert_eq!(outcome.report["violations"][0]["binding"]["h"], "object#1001");
    }
}

#[test]
fn an_object_that_comes_back_late_has_its_history_or_a_count_of_it() {
    // With a cause for each object no two histories are alike, and the later ones are not kept.
    for (clause, kept, omitted) in [("", 3, None), ("starts cause", 1, Some(2))] {
        let spec = format!(
            "event open(h) = before call java shop.Handles.Handle.open() on h {clause}
             event close(h) = before call java shop.Handles.Handle.close() on h
             property Closed(h) {{ expect open close }}"
        );
        let without_collections = "-Xms512m -Xmn256m shop.Handles 100000 0 50000";
        let outcome = run(&spec, &JDKS[0].java(&java_app("probes", None), without_collections));
        assert_verdict(&outcome, "violation", 200_001, 1);
        assert_eq!(outcome.report["violation_count"], 1);
        let trace = outcome.report["violations"][0]["trace"].as_array().unwrap();
        assert_eq!((trace.len(), trace[0]["omitted_before"].as_u64()), (kept, omitted));
        assert!(trace.iter().all(|entry| entry["args"]["h"] == "object#50001"), "{outcome}");
    }
}

#[test]
fn the_last_events_arrive_while_other_threads_are_still_busy() {
    let spec = "event pay(n) = before call java shop.Shop.pay(n)
                event note(n) = before call java shop.Shop.note(n)
                property Quiet { forbid note }";
    for jdk in JDKS.iter() {
        for (how, status, wanted) in [("return", 0, 2), ("exit", 7, 2), ("halt", 7, 1)] {
            let outcome = run(spec, &shop(jdk, &format!("Shop {how}")));
            let found =
                ["exit_status", "violation_count", "gaps"].map(|field| &outcome.report[field]);
            assert_eq!(
                serde_json::json!(found),
                serde_json::json!([status, wanted, []]),
                "{outcome}"
            );
        }
    }
}

#[test]
fn a_stack_overflow_inside_a_probe_leaves_the_buffer_whole() {
    let spec = "event pay(n) = before call java shop.Shop.pay(n)
                event note = before call java shop.Shop.note(_)
                property Survives { expect note{20} }";
    for jdk in JDKS.iter() {
        let outcome = run(spec, &shop(jdk, "Shop overflow"));
        assert_eq!(
            (outcome.finished.status, &outcome.report["event_counts"]["note"]),
            (0, &20.into()),
            "{outcome}"
        );
    }
}

#[test]
fn a_method_that_the_jit_may_replace_is_named_as_a_gap() {
    for target in ["java.lang.Math.max(_: int, _)", "java.lang.System.nanoTime()"] {
        let outcome =
            run(&format!("event e = before exec java {target}"), &shop(&JDKS[0], "Shop overloads"));
        assert!(
            outcome.finished.status == 3 && outcome.finished.stderr.contains("use a `call` point"),
            "{outcome}"
        );
    }
}

#[test]
#[ignore = "needs JDK 21 or newer"]
fn a_virtual_thread_keeps_its_cause_across_carriers_and_into_c() {
    let spec = "event job(n) = before call java shop.Virtual.job(n) starts cause
                event step(n) = before call java shop.Virtual.step(n)
                event access = before call c access(path: str, _) within \"libjava.so\" when path matches \".*/job\"
                property OneCause(cause, n) from job { expect job step access step }
                property OneThread(thread) { expect job step access step }";
    let jdk = JDKS.last().filter(|jdk| jdk.version >= 21).expect("this test needs JDK 21 or newer");
    assert_verdict(&run(spec, &shop(jdk, "Virtual")), "pass", 20_000, 0);
}
