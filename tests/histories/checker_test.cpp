#include "tests/histories/checker.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace tandem::test {
namespace {

constexpr int x = 1;
constexpr int y = 2;

Operation appends(int key, int value) { return {key, value}; }
Operation reads(int key, Values found) { return {key, 0, std::move(found)}; }

void expect_only(Anomaly kind, const History& history) {
  EXPECT_THAT(find_anomalies(history), ::testing::ElementsAre(::testing::Key(kind)));
}

TEST(HistoryChecker, AcceptsASerialHistoryWithFailedUnknownAndUndoneWork) {
  const History history{{{{reads(x, {}), appends(x, 1), reads(x, {1})}, Verdict::committed, 1, 2},
                         {{appends(x, 2)}, Verdict::failed, 3, 4},
                         {{appends(x, 3), appends(y, 4)}, Verdict::unknown, 5, 6},
                         {{appends(y, 5)}, Verdict::unknown, 7, 8},
                         // A unit with an unknown outcome may take effect after it has ended.
                         {{reads(x, {1}), {y, 6, {}, true}}, Verdict::committed, 9, 10},
                         {{reads(x, {1, 3}), reads(y, {4})}, Verdict::committed, 11, 12}},
                        {{x, {1, 3}}, {y, {4}}}};
  EXPECT_THAT(find_anomalies(history), ::testing::IsEmpty());
}

TEST(HistoryChecker, RejectsValuesThatAreInventedRepeatedOrMisplaced) {
  expect_only(Anomaly::foreign_value, {{}, {{x, {1}}}});
  expect_only(Anomaly::foreign_value, {{{{appends(x, 1)}}}, {{x, {1, 1}}}});
  expect_only(Anomaly::foreign_value, {{{{appends(x, 1)}}}, {{x, {1}}, {y, {1}}}});
}

TEST(HistoryChecker, RejectsAbortedWritesEvenIfTheyWereOnlySeen) {
  const RecordedUnit failed{{appends(x, 1)}, Verdict::failed};
  expect_only(Anomaly::aborted_write, {{failed}, {{x, {1}}}});
  expect_only(Anomaly::aborted_write, {{failed, {{reads(x, {1})}}}});
  expect_only(Anomaly::aborted_write, {{{{{x, 1, {}, true}}}}, {{x, {1}}}});
}

TEST(HistoryChecker, RejectsLostAndPartialWrites) {
  expect_only(Anomaly::lost_write, {{{{appends(x, 1)}}, {{appends(x, 2)}}}, {{x, {2}}}});
  const RecordedUnit unknown{{appends(x, 1), appends(y, 2)}, Verdict::unknown};
  expect_only(Anomaly::partial_write, {{unknown}, {{x, {1}}}});
  expect_only(Anomaly::divergent_read, {{unknown, {{reads(x, {1})}}}});
}

TEST(HistoryChecker, RejectsReadsInAnotherOrder) {
  expect_only(Anomaly::divergent_read,
              {{{{appends(x, 1)}}, {{appends(x, 2)}}, {{reads(x, {2, 1})}}}, {{x, {1, 2}}}});
  expect_only(Anomaly::own_writes, {{{{appends(x, 1), reads(x, {})}}}, {{x, {1}}}});
  expect_only(Anomaly::own_writes, {{{{reads(x, {1}), appends(x, 1)}}}, {{x, {1}}}});
  expect_only(Anomaly::own_writes, {{{{appends(x, 1), appends(x, 2)}}}, {{x, {2, 1}}}});
}

TEST(HistoryChecker, RejectsCyclesOfWritesAndOfReads) {
  const RecordedUnit both{{appends(x, 1), appends(y, 2)}};
  expect_only(Anomaly::cycle,
              {{both, {{appends(x, 3), appends(y, 4)}}}, {{x, {1, 3}}, {y, {4, 2}}}});
  const std::map<int, Values> lists{{x, {1}}, {y, {2}}};
  expect_only(Anomaly::cycle,
              {{{{appends(x, 1), reads(y, {2})}}, {{appends(y, 2), reads(x, {1})}}}, lists});
  // A fractured read, and then two readers that see two writers in opposite orders.
  expect_only(Anomaly::cycle, {{both, {{reads(x, {1}), reads(y, {})}}}, lists});
  expect_only(Anomaly::cycle, {{{{appends(x, 1)}},
                                {{appends(y, 2)}},
                                {{reads(x, {1}), reads(y, {})}},
                                {{reads(x, {}), reads(y, {2})}}},
                               lists});
}

TEST(HistoryChecker, RejectsAStaleReadOnlyIfItBeganAfterTheWriteEnded) {
  History history{{{{appends(x, 1)}, Verdict::committed, 1, 3},
                   {{appends(y, 2)}, Verdict::committed, 0, 4},
                   {{reads(x, {})}, Verdict::committed, 2, 6}},
                  {{x, {1}}, {y, {2}}}};
  EXPECT_THAT(find_anomalies(history), ::testing::IsEmpty());
  history.units.back().began = 5;
  expect_only(Anomaly::real_time, history);
}

TEST(HistoryChecker, TellsWriteSkewFromOtherCycles) {
  expect_only(
      Anomaly::write_skew,
      {{{{reads(x, {}), appends(y, 2)}}, {{reads(y, {}), appends(x, 1)}}}, {{x, {1}}, {y, {2}}}});
}

}  // namespace
}  // namespace tandem::test
