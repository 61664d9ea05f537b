% Shadows Octave's kbhit with an error, since no one is there to answer.
function varargout = kbhit(varargin)
  error('kbhit waits for someone to type, and a method has no terminal. Remove that call.');
end
