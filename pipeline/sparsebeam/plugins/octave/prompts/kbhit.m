% Stands in front of Octave's own, since no one can answer it.
function varargout = kbhit(varargin)
  error('kbhit waits for someone to type, and a method has no terminal. Remove that call.');
end
