import htm from "htm";
import { h } from "preact";
import * as charts from "chart.js";

const { Chart } = charts;
Chart.register(
  charts.BarController,
  charts.BarElement,
  charts.LineController,
  charts.LineElement,
  charts.PointElement,
  charts.LinearScale,
  charts.CategoryScale,
  charts.Filler,
  charts.Legend,
  charts.Tooltip,
);

export const html = htm.bind(h);
export { Chart };
export { render } from "preact";
export { useEffect, useId, useLayoutEffect, useMemo, useRef, useState, useErrorBoundary } from "preact/hooks";
export { Document, isMap, isSeq, parseDocument } from "yaml";
export { graphlib, layout } from "@dagrejs/dagre";
